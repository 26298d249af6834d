FROM rust:1-slim AS rust

FROM python:3.11-slim AS build
# pyaga8 has a Linux wheel for x86-64 only. Elsewhere pip compiles it, with Rust and a C linker.
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
RUN [ "$(uname -m)" = x86_64 ] || (apt-get update && apt-get install --yes --no-install-recommends gcc libc6-dev)
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY templates templates
COPY static static
COPY migrations migrations
RUN python -m venv /opt/crosshead && /opt/crosshead/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home crosshead && install -d -o crosshead -m 700 /data && mkdir /stations
COPY --from=build /opt/crosshead /opt/crosshead
ENV PATH=/opt/crosshead/bin:$PATH CROSSHEAD_DATA=/data
USER crosshead
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
ENTRYPOINT ["crosshead"]
CMD ["serve", "/stations", "--allow-empty", "--host", "0.0.0.0"]
