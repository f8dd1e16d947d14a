# One image is both the Flex Template launcher and the workers, so both have the same packages.
# scripts/pin-images.ts adds a digest to each image below, since even a full version's tag is rebuilt.
FROM python:3.13.16-slim-trixie

# The tag must be the version of apache-beam in requirements/runtime.txt.
COPY --from=apache/beam_python3.13_sdk:2.77.0 /opt/apache/beam /opt/apache/beam
# Google reviews only the launcher's latest tag.
COPY --from=gcr.io/dataflow-templates-base/python313-template-launcher-base:latest \
    /opt/google/dataflow/python_template_launcher /opt/google/dataflow/python_template_launcher

# Node runs the row engine. Beside the C library, version 24 needs only libstdc++ and libgcc, which apt needs too.
# Later versions also need libatomic1, so the build tries it here.
COPY --from=node:24.21.0-trixie-slim /usr/local/bin/node /usr/local/bin/node
RUN node --version

WORKDIR /starform
COPY requirements/runtime.txt requirements/runtime.txt
RUN pip install --no-cache-dir -r requirements/runtime.txt

# A transform's requirement that would replace one of Beam's fails here, instead of on a worker.
COPY transforms/requirements.txt transforms/requirements.txt
RUN pip install --no-cache-dir -r transforms/requirements.txt -c requirements/runtime.txt && pip check

# Each path keeps its name, because local runs use the build context in place of /starform.
COPY engine engine
COPY starform_main.py starform_main.py
COPY starform_pipelines starform_pipelines
COPY transforms transforms

# The launcher and Beam's boot choose their own PATH and working folder, so every path is absolute.
ENV STARFORM_NODE=/usr/local/bin/node
ENV PYTHONPATH=/starform:/starform/transforms
ENV FLEX_TEMPLATE_PYTHON_PY_FILE=/starform/starform_main.py
ENTRYPOINT ["/opt/apache/beam/boot"]
