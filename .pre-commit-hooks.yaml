- id: gaslib-validate
  name: gaslib validate
  description: Find faults in GasLib files, and in all files that depend on them.
  entry: gaslib validate --dependents --format text
  language: python
  files: (?i)\.(net|scn|cs|cdf)$
  require_serial: true
- id: gaslib-balance-check
  name: gaslib balance-check
  description: Check that supply meets demand in GasLib scenarios.
  entry: gaslib balance-check --find-net --format text
  language: python
  files: (?i)\.scn$
  require_serial: true
