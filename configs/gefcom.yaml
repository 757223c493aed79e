# The demo's grid and load, with the ten measured wind farms of GEFCom2014 and their real weather forecasts.
# September 2013 is shifted onto September 2016. The files are looked for in the folder that GRIDTWIN_DATA names.
grid: simbench:1-HV-mixed--1-no_sw
timezone: UTC
start: 2016-09-01
end: 2016-10-01
power_flow: {regulate_taps: true}
feeds:
  generation:
    file: ${GRIDTWIN_DATA}/gefcom2014/Task15_W_Zone*.csv
    timezone: UTC
    name_column: ZONEID
    value_column: TARGETVAR
    unit: share
    shift: 1096d
    spread:  # the grid's 48 wind farms in index order; each takes the weather of the site with its series' name
      1: [HV1 Sgen 62, HV1 Sgen 63, HV1 Sgen 64, HV1 Sgen 65, HV1 Sgen 66]
      2: [HV1 Sgen 67, HV1 Sgen 68, HV1 Sgen 69, HV1 Sgen 70, HV1 Sgen 71]
      3: [HV1 Sgen 72, HV1 Sgen 73, HV1 Sgen 74, HV1 Sgen 75, HV1 Sgen 76]
      4: [HV1 Sgen 77, HV1 Sgen 78, HV1 Sgen 79, HV1 Sgen 80, HV1 Sgen 81]
      5: [HV1 Sgen 82, HV1 Sgen 83, HV1 Sgen 84, HV1 Sgen 85, HV1 Sgen 86]
      6: [HV1 Sgen 87, HV1 Sgen 88, HV1 Sgen 89, HV1 Sgen 90, HV1 Sgen 91]
      7: [HV1 Sgen 92, HV1 Sgen 93, HV1 Sgen 94, HV1 Sgen 95, HV1 Sgen 96]
      8: [HV1 Sgen 97, HV1 Sgen 98, HV1 Sgen 99, HV1 Sgen 100, HV1 Sgen 101]
      9: [HV1 Sgen 102, HV1 Sgen 103, HV1 Sgen 104, HV1 Sgen 105]
      10: [HV1 Sgen 106, HV1 Sgen 107, HV1 Sgen 108, HV1 Sgen 109]
  weather_forecast:
    file: ${GRIDTWIN_DATA}/gefcom2014/Task15_W_Zone*.csv
    timezone: UTC
    name_column: ZONEID
    columns: [U10, V10, U100, V100]
    shift: 1096d
