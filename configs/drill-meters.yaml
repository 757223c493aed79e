# A day shift on the demo grid with simulated telemetry. A transit sets in upstream, a meter is rewired the wrong way
# round, and a breaker opens without a report.
# Like every drill it begins in manual mode; replay it with --set operator.mode=automatic.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-05 07:00
end: 2016-02-05 15:00
power_flow: {regulate_taps: true}
synthetic_weather: true
operator: {mode: manual}
events:
  - {type: transit, slacks: EHV Ext_grid 9, angle_degree: -6, over: 1h, at: 2016-02-05 08:00, until: 2016-02-05 11:00}
  - {type: wrong_meter, branches: HV1 Trafo 1, fault: reversed, at: 2016-02-05 10:00, until: 2016-02-05 12:00}
  - {type: unreported_breaker, branches: HV1 Line 71, at: 2016-02-05 12:30}
