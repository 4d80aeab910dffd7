FROM python:3.12-slim
COPY . /source
RUN pip install --no-cache-dir /source && rm -r /source
USER 65534
EXPOSE 8050
CMD ["symbioscope", "--host", "0.0.0.0", "--no-browser"]
