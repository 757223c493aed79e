# Written by `gridtwin grafana export`.
apiVersion: 1
datasources:
- uid: gridtwin-influxdb
  name: gridtwin
  type: influxdb
  access: proxy
  url: $INFLUX_URL
  jsonData:
    version: InfluxQL
    dbName: $INFLUX_DATABASE
    httpMode: POST
    timeInterval: 1s
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $INFLUX_TOKEN
