telemetry:
  enabled: false
nux:
  enabled: false # no sign-up form over the first page
