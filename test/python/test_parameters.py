import json
from pathlib import Path

import pytest
from apache_beam.options.pipeline_options import GoogleCloudOptions, WorkerOptions
from google.cloud.dataflow_v1beta3 import LaunchFlexTemplateRequest, TemplateMetadata

from starform_pipelines import Run
from starform_pipelines.errors import InputError
from starform_pipelines.run import PARAMETERS
from starform_pipelines.templates import build
from warehouse import Warehouse

TABLES = {"load": "car", "sync": "visitor", "query": "spending", "stream": "live_trip"}


@pytest.mark.parametrize("template", PARAMETERS)
def test_the_spec_and_the_launch_agree_with_the_pipeline(prepared: Path, warehouse: Warehouse, template: str) -> None:
    metadata = TemplateMetadata.from_json(json.dumps(json.loads((prepared / "templates.json").read_bytes())[template]))
    assert {parameter.name: not parameter.is_optional for parameter in metadata.parameters} == PARAMETERS[template]
    launch = LaunchFlexTemplateRequest.from_json(json.dumps(warehouse.manifest(TABLES[template])["launch"]["body"]))
    assert launch.launch_parameter.container_spec_gcs_path.endswith(f"/templates/{template}.json")
    assert list(launch.launch_parameter.parameters) == ["manifest"]


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ({}, "load needs the parameter date"),
        ({"date": "2024-02-30"}, "does not exist"),
        ({"date": "2024-01-01", "full": "true"}, "load has no parameter full"),
    ],
)
def test_wrong_parameters(warehouse: Warehouse, parameters: dict[str, str], reason: str) -> None:
    with pytest.raises(InputError, match=reason):
        Run.from_arguments(warehouse.arguments("car", **parameters))


def test_a_manifest_of_another_version(tmp_path: Path) -> None:
    (tmp_path / "m.json").write_text('{"version": 5}')
    with pytest.raises(InputError, match="has version 5, and this image reads up to 4"):
        Run.from_arguments([f"--manifest={tmp_path / 'm.json'}"])


def test_options_come_from_the_stack(warehouse: Warehouse) -> None:
    options = Run.from_arguments(warehouse.arguments("car", date="2024-01-01")).pipeline_options("--max_num_workers=9")
    cloud, workers = options.view_as(GoogleCloudOptions), options.view_as(WorkerOptions)
    assert (cloud.region, cloud.service_account_email) == ("europe-west1", "worker@example.com")
    assert (workers.sdk_container_image, workers.max_num_workers, workers.use_public_ips) == ("image:1", 9, False)


def test_a_schema_that_is_not_deployed(warehouse: Warehouse) -> None:
    run = warehouse.own_run("car", date="2024-01-01")
    run.pipeline["fields"].append({"name": "colour", "type": "STRING", "mode": "NULLABLE"})
    with pytest.raises(InputError, match=r"car_staging has no column colour\. Deploy"):
        build(run)
    run = warehouse.own_run("car", date="2024-01-01")
    run.pipeline["staging"]["table"] = "new_staging"
    with pytest.raises(InputError, match=r"There is no table .*new_staging\. Deploy"):
        build(run)
