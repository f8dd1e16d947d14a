# A second warehouse, for keys, deletes and snapshots. test/fixtures/row-cases.json is written against it.
time_zone: Europe/Berlin
dimensions:
  - { name: Day, key: day, model_based: false, generator: { from: 2024-01-01, to: 2024-12-31 } }
  - { name: Time, key: time, model_based: false, generator: { grain: minute } }
  - name: Customer
    key: customer
    key_field: customer_key
    id_fields: [customer_id]
    keys: hash
    missing: infer
    source: { files: "customers/*" }
    schema:
      - { name: customer_key, type: INTEGER }
      - { name: customer_id, type: STRING }
      - { name: name, type: STRING }
  - name: Shop
    key: shop
    key_field: shop_key
    id_fields: [shop_id]
    missing: unknown
    delete_when: { op: D }
    deleted_field: gone
    source: { files: "shops/*" }
    schema:
      - { name: shop_key, type: INTEGER }
      - { name: shop_id, type: STRING }
      - { name: size, type: INTEGER }
      - { name: gone, type: BOOLEAN }
      - { name: timestamp, type: TIMESTAMP }
  - name: Employee
    key: employee
    key_field: employee_key
    id_fields: [employee_id]
    keys: hash
    missing: reject
    history: true
    snapshot: true
    source: { files: "employees/{dt}/*", max_bad_rows: 5 }
    schema:
      - { name: employee_key, type: INTEGER }
      - { name: employee_id, type: INTEGER }
      - { name: manager_key, type: INTEGER, references: employee, from: reports_to }
      - { name: client_key, type: INTEGER, references: customer, from: client }
      - { name: timestamp, type: TIMESTAMP }
  - name: Driver
    key: driver
    key_field: driver_key
    id_fields: [driver_id]
    keys: hash
    history: true
    delete_when: { op: D }
    source: { topic: drivers, schedule: "@hourly" }
    schema:
      - { name: driver_key, type: INTEGER }
      - { name: driver_id, type: STRING }
      - { name: name, type: STRING }
      - { name: timestamp, type: TIMESTAMP }
  - name: Sensor
    key: sensor
    key_field: sensor_key
    id_fields: [sensor_id]
    keys: hash
    source: { datastore: true, since: true }
    schema:
      - { name: sensor_key, type: INTEGER }
      - { name: sensor_id, type: STRING }
      - { name: timestamp, type: TIMESTAMP }
  - name: Slot
    key: slot
    key_field: slot_key
    id_fields: [code, number, day]
    keys: hash
    missing: infer
    deleted_field: gone
    delete_when: { op: D }
    schema:
      - { name: slot_key, type: INTEGER }
      - { name: code, type: STRING }
      - { name: number, type: INTEGER }
      - { name: day, type: DATE }
      - { name: tags, type: STRING, mode: REPEATED }
      - { name: note, type: STRING, default_value_expression: "'none'" }
      - { name: gone, type: BOOLEAN }
  - name: Badge
    key: badge
    key_field: badge_key
    id_fields: [badge_id]
    keys: hash
    source: { files: "badges/*" }
    schema:
      - { name: badge_key, type: INTEGER }
      - { name: badge_id, type: STRING }
      - { name: owner_key, type: INTEGER, references: customer, from: owner }

facts:
  - name: booking
    unique_key: [booking_id]
    history: true
    as_of: false
    source: { topic: bookings }
    schema:
      - { name: booking_id, type: INTEGER }
      - { name: slot_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
  - name: sale
    unique_key: [sale_id]
    source: { files: "sales/*" }
    schema:
      - { name: sale_id, type: INTEGER }
      - { name: customer_key, type: INTEGER }
      - { name: shop_key, type: INTEGER }
      - { name: day_key, type: INTEGER }
      - { name: time_key, type: INTEGER }
      - { name: due_day_key, type: INTEGER, references: day, from: due }
      - { name: timestamp, type: TIMESTAMP }
  - name: stock
    unique_key: [shop_key]
    snapshot: true
    partition: { field: day, by: day }
    source: { query: "SELECT 'north' AS shop_id, DATE '2024-01-01' AS day" }
    schema:
      - { name: shop_key, type: INTEGER }
      - { name: day, type: DATE }
  - name: ride
    unique_key: [ride_id]
    history: true
    as_of: false
    source: { topic: rides }
    schema:
      - { name: ride_id, type: INTEGER }
      - { name: driver_key, type: INTEGER }
      - { name: customer_key, type: INTEGER }
      - { name: timestamp, type: TIMESTAMP }
