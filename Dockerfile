FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY templates templates
COPY static static
COPY migrations migrations
RUN python -m venv /opt/crosshead && /opt/crosshead/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home crosshead && install -d -o crosshead -m 700 /data
COPY --from=build /opt/crosshead /opt/crosshead
ENV PATH=/opt/crosshead/bin:$PATH CROSSHEAD_DATA=/data
USER crosshead
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
ENTRYPOINT ["crosshead"]
CMD ["serve", "/stations", "--host", "0.0.0.0"]
