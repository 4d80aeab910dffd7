ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY requirements.txt ./
RUN python3 -m venv /opt/symbioscope \
    && /opt/symbioscope/bin/pip install --no-cache-dir --requirement requirements.txt
COPY . ./
RUN /opt/symbioscope/bin/pip install --no-cache-dir --no-deps .

FROM ${BASE}
COPY --from=build /opt/symbioscope /opt/symbioscope
RUN mkdir /class
ENV PATH=/opt/symbioscope/bin:$PATH \
    PORT=8050 \
    SYMBIOSCOPE_MODELS=/class \
    PYTHONUNBUFFERED=1
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python3", "-c", "import http.client as h, os; c = h.HTTPConnection('127.0.0.1', int(os.environ['PORT']), timeout=8); c.request('GET', '/health'); exit(c.getresponse().status != 200)"]
CMD ["gunicorn", "--config", "python:components.gunicorn_settings"]
