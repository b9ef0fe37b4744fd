"""The classic experiments, a script each, and what runs and judges them for ``reproduce``.

A script ``eNN_name.py`` uses the public interface alone. Its docstring is a title and then
paragraphs for the gallery. `QUICK` and `FULL` hold its sizes, as arguments of `run`, which draws
on two axes and yields its findings: what was measured, its value and standard error, and the
relation and number that were reported (see `verdicts`).
"""
