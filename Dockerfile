FROM pytorch/pytorch:2.13.0-cuda13.0-cudnn9-runtime

# The card's kernels are built by NVRTC, which comes with torch. Only the CPU's need g++.
RUN apt-get update \
    && apt-get install -y --no-install-recommends g++ \
    && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /opt/gspso/
COPY gspso /opt/gspso/gspso
COPY conf /opt/gspso/conf
# Into the image's own Python, which has torch already. Its version decides those of the other packages.
RUN PIP_BREAK_SYSTEM_PACKAGES=1 python -m pip install --no-cache-dir "/opt/gspso[joblib]" "torch==2.13.0"

RUN useradd --create-home --uid 10001 gspso && install -d -o gspso /app /app/outputs
USER gspso
WORKDIR /app
# These also let the image run under `--user`, whose user has no home.
ENV MPLCONFIGDIR=/tmp/matplotlib XDG_CACHE_HOME=/app/outputs/.cache
VOLUME /app/outputs

ENTRYPOINT ["python", "-m", "gspso"]
CMD ["case=sys15", "algo=bfo12"]
