# A day shift on the demo grid. A transformer is out for maintenance, and the meters and the weather feed fail.
# Like every drill it begins in manual mode; replay it with --set operator.mode=automatic.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-24 06:00
end: 2016-02-24 14:00
power_flow: {regulate_taps: true}
synthetic_weather: true
operator: {mode: manual}
events:
  - {type: maintenance, branches: HV1 Trafo 2, at: 2016-02-24 08:30, until: 2016-02-24 12:00}
  - {type: feed_dropout, feed: generation, at: 2016-02-24 10:15, until: 2016-02-24 11:45}
  - {type: feed_freeze, feed: weather, at: 2016-02-24 10:30}
