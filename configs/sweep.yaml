# Two windy days on the demo grid: what a fifth more wind would cost, what two reinforcements would win back, and what
# caution is worth. Grid and profiles are SimBench's, so this shows the study at work, not a real grid's needs.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-02-09
end: 2016-02-10
power_flow: {regulate_taps: true}
forecast: {model: persistence, horizon: 1h}
study:
  sweep:
    periods:
      9 February: {start: 2016-02-09, end: 2016-02-10}
      15 February: {start: 2016-02-15, end: 2016-02-16}
    variants:
      as built: {}
      more wind:
        plants.wind.scale: 1.2
      more wind, reinforced:
        plants.wind.scale: 1.2
        branches.HV1 Line 54.added_circuits: 1
        branches.HV1 Trafo 3.added_circuits: 1
    keys:
      uncertainty.percentile: [0.5, 0.9]
