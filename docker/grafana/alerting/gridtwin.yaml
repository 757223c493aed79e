# Written by `gridtwin grafana export`.
apiVersion: 1
groups:
- orgId: 1
  name: gridtwin
  folder: gridtwin
  interval: 1m
  rules:
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: emergency_series
        rawQuery: true
        query: SELECT count("state") FROM (SELECT last("state") AS "state" FROM "step" WHERE $timeFilter GROUP BY "run") WHERE
          "state" = 'emergency' AND $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: emergency_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: emergency_series
        reducer: last
        type: reduce
        refId: emergency
      refId: emergency
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $emergency > 0
        type: math
        refId: firing
      refId: firing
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
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: unknown_series
        rawQuery: true
        query: SELECT count("state") FROM (SELECT last("state") AS "state" FROM "step" WHERE $timeFilter GROUP BY "run") WHERE
          "state" = 'unknown' AND $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: unknown_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: unknown_series
        reducer: last
        type: reduce
        refId: unknown
      refId: unknown
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $unknown > 0
        type: math
        refId: firing
      refId: firing
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: OK
    title: Unknown state
    annotations:
      summary: 'Run {{ $labels.run }}: the twin cannot tell whether the grid is secure.'
    uid: gridtwin-unknown-state
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: unknown_series
        rawQuery: true
        query: SELECT count("outlook_state") FROM (SELECT last("outlook_state") AS "outlook_state" FROM "step" WHERE $timeFilter
          GROUP BY "run") WHERE "outlook_state" = 'unknown' AND $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: unknown_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: unknown_series
        reducer: last
        type: reduce
        refId: unknown
      refId: unknown
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $unknown > 0
        type: math
        refId: firing
      refId: firing
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: OK
    title: Unknown outlook
    annotations:
      summary: 'Run {{ $labels.run }}: the twin cannot tell whether the grid will stay secure.'
    uid: gridtwin-unknown-outlook
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: probability_series
        rawQuery: true
        query: SELECT last("overload_probability") AS "overload_probability" FROM "step" WHERE $timeFilter GROUP BY "run"
        resultFormat: time_series
      refId: probability_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: probability_series
        reducer: last
        type: reduce
        refId: probability
      refId: probability
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $probability > 0.5
        type: math
        refId: firing
      refId: firing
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
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: minutes_series
        rawQuery: true
        query: SELECT last("overdue_minutes") AS "overdue_minutes" FROM "feed_health" WHERE $timeFilter GROUP BY "run", "feed"
        resultFormat: time_series
      refId: minutes_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: minutes_series
        reducer: last
        type: reduce
        refId: minutes
      refId: minutes
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $minutes > 30
        type: math
        refId: firing
      refId: firing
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
  - condition: firing
    data:
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: awaited_series
        rawQuery: true
        query: SELECT last("awaited") AS "awaited" FROM "next_step" WHERE time > now() - 48h AND time <= now() + 2h GROUP
          BY "run"
        resultFormat: time_series
      refId: awaited_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: awaited_series
        reducer: last
        type: reduce
        refId: awaited
      refId: awaited
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: newest_series
        rawQuery: true
        query: SELECT max("issued") AS "issued" FROM "next_step" WHERE time > now() - 48h AND time <= now() + 2h GROUP BY
          "run"
        resultFormat: time_series
      refId: newest_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: newest_series
        reducer: last
        type: reduce
        refId: newest
      refId: newest
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: gridtwin-influxdb
      model:
        datasource:
          type: influxdb
          uid: gridtwin-influxdb
        refId: missed_series
        rawQuery: true
        query: SELECT max("issued") AS "issued" FROM "next_step" WHERE time > now() - 48h AND time <= now() - 20m GROUP BY
          "run"
        resultFormat: time_series
      refId: missed_series
      relativeTimeRange:
        from: 10800
        to: 0
    - datasourceUid: __expr__
      model:
        expression: missed_series
        reducer: last
        type: reduce
        refId: missed
      refId: missed
      relativeTimeRange:
        from: 0
        to: 0
    - datasourceUid: __expr__
      model:
        expression: $awaited > 0 && $newest == $missed
        type: math
        refId: firing
      refId: firing
      relativeTimeRange:
        from: 0
        to: 0
    execErrState: Error
    for: 0s
    noDataState: KeepLast
    title: Twin not sending
    annotations:
      summary: 'Run {{ $labels.run }}: the next step is more than 20 minutes overdue. The other rules are blind to this run.'
    uid: gridtwin-twin-not-sending
