"""One run of one table's pipeline: its manifest and its parameters."""

import argparse
import re
import secrets
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime

from apache_beam.options.pipeline_options import PipelineOptions

from .errors import InputError
from .manifest import Manifest, Pipeline, read_manifest

# For each template, its parameters and whether they are required.
PARAMETERS = {
    "load": {
        "manifest": True,
        "date": True,
        "files": False,
        "if_present": False,
        "allow_delete": False,
        "catch_up": False,
    },
    "sync": {"manifest": True, "date": True, "full": False, "allow_delete": False},
    "query": {"manifest": True, "date": True, "allow_delete": False},
    "stream": {"manifest": True, "subscription": True},
}

# Dataflow's names for the settings of a job, and Beam's.
_OPTION_NAMES = {
    "serviceAccountEmail": "service_account_email",
    "sdkContainerImage": "sdk_container_image",
    "tempLocation": "temp_location",
    "stagingLocation": "staging_location",
    "maxWorkers": "max_num_workers",
    "machineType": "machine_type",
    "network": "network",
    "subnetwork": "subnetwork",
}


@dataclass(frozen=True)
class Run:
    manifest: Manifest
    parameters: dict[str, str]
    time: datetime
    """The moment that the run is for, in UTC."""
    beam_arguments: Sequence[str] = ()
    load: int = field(default_factory=lambda: 1 + secrets.randbelow(2**62))
    """The id under which this attempt stages its rows."""
    started: datetime = field(default_factory=lambda: datetime.now(UTC))
    _dated: list[str] = field(default_factory=list, compare=False, repr=False)

    @classmethod
    def from_arguments(cls, arguments: Sequence[str] | None = None) -> "Run":
        """Reads the template's parameters, by default from the command line. The other arguments are Beam's."""
        parser = argparse.ArgumentParser(allow_abbrev=False, add_help=False, argument_default=argparse.SUPPRESS)
        for name in {name for names in PARAMETERS.values() for name in names}:
            parser.add_argument(f"--{name}")
        known, others = parser.parse_known_args(sys.argv[1:] if arguments is None else arguments)
        parameters = vars(known)
        if "manifest" not in parameters:
            raise InputError("The parameter manifest is missing. Start the pipeline with `starform run`.")
        manifest = read_manifest(parameters["manifest"])
        _check_parameters(manifest["template"], parameters)
        time = _parse_date(parameters["date"]) if "date" in parameters else datetime.now(UTC)
        return cls(manifest, parameters, time, others)

    @property
    def pipeline(self) -> Pipeline:
        return self.manifest["pipeline"]

    @property
    def dt(self) -> str:
        """The run's date, as 2024-06-30."""
        return self.time.date().isoformat()

    @property
    def dt_in_sql(self) -> str:
        """What `{dt}` stands for in a query: with the hour, if the table is partitioned by it."""
        partition = self.pipeline.get("partition")
        return f"{self.dt} {self.time:%H}:00:00" if partition and partition["by"] == "HOUR" else self.dt

    @property
    def is_dated(self) -> bool:
        """Whether `{dt}` selects its rows."""
        return bool(self._dated)

    @property
    def as_of(self) -> datetime:
        """What a snapshot is as of: the start of the run's day if `{dt}` selects its rows, or else when it reads."""
        return self.time.replace(hour=0, minute=0, second=0, microsecond=0) if self.is_dated else self.started

    @property
    def repeats_a_later_run(self) -> bool:
        """Whether it makes up a missed run although no `{dt}` selects its rows, which the latest run then gives too."""
        return self.parameters.get("catch_up") == "true" and not self.is_dated

    @property
    def rejects(self) -> str:
        """The folder of its dead letters and notices."""
        return f"{self.pipeline['rejects']}{self.dt}/"

    def reads(self, selector: str) -> None:
        """Takes note of a pattern or a query that selects the run's rows, before `{dt}` is filled in."""
        if re.search(r"(?<!\{)\{dt\}", selector):
            self._dated.append(selector)

    def path(self, path: str) -> str:
        """With `{dt}` filled in, and under the pipelines' bucket if it is relative."""
        self.reads(path)
        return self.output_path(path)

    def output_path(self, path: str) -> str:
        """The same for a path that is written, whose `{dt}` selects no rows."""
        dated = path.replace("{dt}", self.dt)
        return dated if "://" in dated or dated.startswith("/") else self.pipeline["root"] + dated

    def pipeline_options(self, *arguments: str) -> PipelineOptions:
        """For a pipeline of your own: the stack's project, region, account, image and network, then `arguments`."""
        launch = self.manifest["launch"]
        job = launch["body"]["launchParameter"]
        environment = job["environment"]
        flags = [
            "--runner=DataflowRunner",
            f"--project={launch['project']}",
            f"--region={launch['region']}",
            f"--job_name={job['jobName']}",
            "--sdk_location=container",
            *(f"--{option}={environment[name]}" for name, option in _OPTION_NAMES.items() if name in environment),
            *(["--no_use_public_ips"] if environment.get("ipConfiguration") == "WORKER_IP_PRIVATE" else []),
        ]
        return PipelineOptions([*flags, *arguments, *self.beam_arguments])


def _check_parameters(template: str, given: dict[str, str]) -> None:
    accepted = PARAMETERS[template]
    for name in given.keys() - accepted.keys():
        raise InputError(f"The template {template} has no parameter {name}. It takes {', '.join(accepted)}.")
    for name, required in accepted.items():
        if required and not given.get(name):
            raise InputError(f"The template {template} needs the parameter {name}.")


def _parse_date(text: str) -> datetime:
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d)?", text):
            return datetime.fromisoformat(text).replace(tzinfo=UTC)
    except ValueError:
        pass
    raise InputError(f"The date {text!r} does not exist. Write it as 2024-06-30 or 2024-06-30T14:00:00.")
