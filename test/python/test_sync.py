"""A whole sync with a transform. test/e2e/engine/sync.test.ts has the rules by which it chooses its entities."""

from google.cloud import datastore_v1

from warehouse import Warehouse

VISITORS = 20


def put_visitors(warehouse: Warehouse, numbers: range, last: str) -> None:
    project = warehouse.manifest("visitor")["datastore"]["project"]
    mutations = [
        {
            "upsert": {
                "key": {"path": [{"kind": "Visitor", **({"id": number} if number % 2 else {"name": str(number)})}]},
                "properties": {
                    "id": {"integer_value": number},
                    "first": {"string_value": f"v{number}"},
                    "last": {"string_value": last},
                },
            }
        }
        for number in numbers
    ]
    with datastore_v1.DatastoreClient() as client:
        client.commit(project_id=project, mode="NON_TRANSACTIONAL", mutations=mutations)


def test_a_transform_gets_the_entities_that_have_changed(warehouse: Warehouse) -> None:
    put_visitors(warehouse, range(1, VISITORS + 1), "Old")
    assert warehouse.run("visitor")["read"] == VISITORS
    assert warehouse.mysql("SELECT COUNT(*), MIN(name) FROM visitor") == [(VISITORS, "v1 Old")]

    assert warehouse.run("visitor") == {}
    put_visitors(warehouse, range(5, 6), "New")
    assert warehouse.run("visitor")["read"] == 1
    assert warehouse.bigquery("SELECT name FROM dimensions.visitor WHERE id = 5") == [("v5 New",)]
