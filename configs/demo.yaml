# A 110 kV benchmark grid with 1.3 GW of wind, in February 2016. January is the history to learn from.
# Grid and profiles are SimBench's, and the weather is synthetic, so this shows the twin at work but not its accuracy.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-01
end: 2016-03-01
power_flow: {regulate_taps: true}
synthetic_weather: true
