Creator "netspread tests"
graph [
  node [ id 0 label "Zoë" age 20 ]
  node [ id 1 label "New York" age 21 ]
  node [ id 2 label "007" age 22 ]
  node [ id 3 label "NA" age 23 ]
  node [ id 4 label "José" age 24 ]
  edge [ source 0 target 1 value 0.5 ]
  edge [ source 1 target 2 value 1250.25 ]
  edge [ source 2 target 3 value 2 ]
  edge [ source 3 target 0 value 1.5 ]
  edge [ source 3 target 4 value 4 ]
]
