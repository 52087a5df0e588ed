# Written by `wblaunch compose`. The image has only the libraries that the agents and their summary need.
FROM python:3.11-slim AS interpreter
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore PYTHONUNBUFFERED=1

# Compiles the protocol. Where no compiler can be had, the wheel holds the source, which gives the same results.
FROM interpreter AS build
RUN command -v cc || (apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev) \
    || echo "There is no compiler, so the protocol will run from source."
COPY . /src
RUN pip wheel --no-deps --wheel-dir /wheels /src || WBAGENT_COMPILE=0 pip wheel --no-deps --wheel-dir /wheels /src

FROM interpreter AS base
RUN pip install 'msgpack>=1.0.5' 'msgspec>=0.23' 'networkx>=3.2' 'pydantic>=2.11' 'pynacl>=1.5' 'pyyaml>=6.0.1' 'rich>=13.7' 'typer>=0.19' 'uvloop>=0.19'
COPY --from=build /wheels /wheels
RUN pip install --no-deps /wheels/*.whl && install -d -o 10001 -g 10001 /shared

# For docker-compose.netem.yml. It runs as root, since Docker grants NET_ADMIN to no other user.
FROM base AS netem
RUN command -v tc || (apt-get update && apt-get install -y --no-install-recommends iproute2 \
    && rm -rf /var/lib/apt/lists/*)

FROM base AS agent
USER 10001:10001
CMD ["wbagent", "--help"]
