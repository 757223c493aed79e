# A day shift on the demo grid. The wind rises in the morning, a circuit trips, and a plant stops listening.
# Like every drill it begins in manual mode; replay it with --set operator.mode=automatic.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-05 07:00
end: 2016-02-05 15:00
power_flow: {regulate_taps: true}
synthetic_weather: true
operator: {mode: manual}
events:
  - {type: trip, branches: HV1 Line 71, at: 2016-02-05 08:45, until: 2016-02-05 12:00}
  - {type: ignore_set_point, plants: HV1 Sgen 77, at: 2016-02-05 10:30, until: 2016-02-05 13:00}
