# An evening shift on the demo grid. A front comes hours before its forecast, and its peak trips the turbines.
# Like every drill it begins in manual mode; replay it with --set operator.mode=automatic.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-08 18:00
end: 2016-02-09 02:00
power_flow: {regulate_taps: true}
synthetic_weather: true
operator: {mode: manual}
events:
  - {type: ramp, plants: wind, to_percent: 85, over: 2h, at: 2016-02-08 19:00, until: 2016-02-09 00:00}
  - {type: cut_out, plants: wind, over: 45min, at: 2016-02-08 22:30, until: 2016-02-08 23:45}
