"""Python runs this as it starts, so it also reaches a pipeline that is submitted to Dataflow from this machine."""

from starform_local.project import install

install()
