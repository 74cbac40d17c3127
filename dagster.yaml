telemetry:
  enabled: false
nux:
  enabled: false # no sign-up form over the first page
python_logs:
  python_log_level: INFO # keeps Dagster's debug log off the console; the UI still has every event
compute_logs: # copies of the console would pile up for ever
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
