FROM python:3.11-slim AS build

COPY requirements.lock /source/
RUN pip install --no-cache-dir --require-hashes -r /source/requirements.lock
COPY . /source
RUN pip wheel --no-deps --no-build-isolation --wheel-dir /wheel /source

FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 FEEDERWISE_HOME=/data HOME=/tmp

COPY requirements-run.lock /
RUN pip install --require-hashes -r /requirements-run.lock
COPY --from=build /wheel /wheel
RUN pip install --no-deps /wheel/*.whl \
    && useradd --system --uid 10001 feederwise \
    && install -d -o feederwise /data

USER 10001
WORKDIR /data
EXPOSE 8000
CMD ["gunicorn", "--config", "python:feederwise.gunicorn"]
