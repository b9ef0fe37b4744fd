"""What the levels that follow links share: sums over all neighbours but one."""
