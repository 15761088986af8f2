# The risk of any seizure on the coming day, forecast at midnight.
extends: forecast_hourly
protocol:
  sop_min: 1440
  lead_gap_min: 1440
features:
  init_args:
    frame_s: 86400
