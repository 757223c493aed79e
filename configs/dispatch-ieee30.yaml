# A day's dispatch of the IEEE 30 bus system, with six wind farms of 15 MW. Run it with gridtwin study dispatch.
# The wind's history and the demand are synthetic.
grid: ieee:30-wind
start: 2024-04-01
end: 2024-04-02
step: 1h
study:
  dispatch:
    synthetic_feeds: true
