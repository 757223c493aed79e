# A day's dispatch of the IEEE 118 bus system with 23 wind farms of 40 MW, as in Bai et al. (2017): 130 controls an hour,
# and 15 correlated against 100 independent scenarios. The wind's history and the demand are synthetic.
grid: ieee:118-wind
start: 2024-04-01
end: 2024-04-02
step: 1h
study:
  dispatch:
    scenarios: 15
    synthetic_feeds: true
