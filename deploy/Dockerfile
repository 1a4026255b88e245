# One image for every role. Build it from the top of the repository: docker build -f deploy/Dockerfile .
ARG PYTHON_IMAGE=python:3.13-slim-trixie

FROM ${PYTHON_IMAGE} AS dependencies
# wntr comes without its dependencies, since only its EPANET 2.2 library is used.
# If deploy/wheels holds any, the build uses them and no index. See deploy/download-wheels.
COPY pyproject.toml constraints.txt deploy/requirements.py deploy/wheels /inputs/
RUN python3 -m venv --without-pip /opt/mainsize \
    && python3 /inputs/requirements.py /inputs/pyproject.toml > /inputs/requirements.txt \
    && if [ -n "$(find /inputs -name '*.whl')" ]; then export PIP_NO_INDEX=1; fi \
    && pip --python /opt/mainsize install --no-cache-dir --no-compile --only-binary :all: \
        --find-links /inputs --constraint /inputs/constraints.txt --requirement /inputs/requirements.txt \
    && pip --python /opt/mainsize install --no-cache-dir --no-compile --only-binary :all: \
        --find-links /inputs --constraint /inputs/constraints.txt --no-deps wntr \
    && find /opt/mainsize/lib -type d -name tests -prune -exec rm -r {} +

FROM dependencies AS build
# .dockerignore lets in only the sources.
COPY . /source
RUN pip --python /opt/mainsize install --no-cache-dir --no-index --no-deps --no-build-isolation /source \
    && cp /source/deploy/image/* /opt/mainsize/bin/ \
    && PYTHONPYCACHEPREFIX=/opt/mainsize/bytecode /opt/mainsize/bin/compile-ahead

FROM ${PYTHON_IMAGE}
ENV PATH=/opt/mainsize/bin:${PATH} \
    HOME=/tmp \
    PYTHONPYCACHEPREFIX=/opt/mainsize/bytecode \
    PYTHONUNBUFFERED=1 \
    MAINSIZE_METRICS_LISTEN=0.0.0.0:9464
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENTRYPOINT ["start-mainsize"]
COPY --from=build /opt/mainsize /opt/mainsize
