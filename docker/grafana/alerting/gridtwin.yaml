# Written by `gridtwin grafana export`.
apiVersion: 1
groups:
- orgId: 1
  name: gridtwin
  folder: gridtwin
  interval: 1m
  rules:
  - condition: C
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: A
        rawQuery: true
        query: SELECT count("state") FROM (SELECT last("state") AS "state" FROM "step" WHERE $timeFilter GROUP BY "run") WHERE
          "state" = 'emergency' AND $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: A
      relativeTimeRange:
        from: 7200
        to: 0
    - datasourceUid: __expr__
      model:
        expression: A
        reducer: last
        type: reduce
        refId: B
      refId: B
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 0
            type: gt
        expression: B
        type: threshold
        refId: C
      refId: C
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: OK
    title: Emergency
    annotations:
      summary: 'Run {{ $labels.run }}: a branch is really overloaded, or load has no supply.'
    uid: gridtwin-emergency
  - condition: C
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: A
        rawQuery: true
        query: SELECT last("overload_probability") FROM "step" WHERE $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: A
      relativeTimeRange:
        from: 7200
        to: 0
    - datasourceUid: __expr__
      model:
        expression: A
        reducer: last
        type: reduce
        refId: B
      refId: B
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 0.5
            type: gt
        expression: B
        type: threshold
        refId: C
      refId: C
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: OK
    title: Likely overload
    annotations:
      summary: 'Run {{ $labels.run }}: without curtailment, an N-1 overload is likely.'
    uid: gridtwin-likely-overload
  - condition: C
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: A
        rawQuery: true
        query: SELECT last("overdue_minutes") FROM "feed_health" WHERE $timeFilter GROUP BY "run", "feed"
        resultFormat: time_series
      refId: A
      relativeTimeRange:
        from: 7200
        to: 0
    - datasourceUid: __expr__
      model:
        expression: A
        reducer: last
        type: reduce
        refId: B
      refId: B
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        conditions:
        - evaluator:
            params:
            - 30
            type: gt
        expression: B
        type: threshold
        refId: C
      refId: C
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: OK
    title: Stale feed
    annotations:
      summary: 'Run {{ $labels.run }}: the feed {{ $labels.feed }} is overdue.'
    uid: gridtwin-stale-feed
