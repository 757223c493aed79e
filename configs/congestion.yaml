# For `gridtwin study congestion`: the demo's 110 kV benchmark grid, with all of 2016 as its history.
# Grid and profiles are SimBench's, so this shows the study at work, and says nothing about a real grid.
grid: simbench:1-HV-mixed--1-no_sw
timezone: Europe/Berlin
start: 2016-01-01
end: 2017-01-01
power_flow: {regulate_taps: true}
forecast: {model: perfect}  # the study forecasts nothing, and any other model would need readings before the start
study:
  congestion:
    sampling: independent  # as in the paper; joint keeps the dependence between wind and demand
