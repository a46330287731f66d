# The dashboard, with its filters compiled. See "Putting it online" in docs/dashboard.md.
FROM python:3.13-slim

# numba keeps its code for one kind of processor. Code for "generic" serves wherever the image runs.
ENV NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/srv/pspf/compiled OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

WORKDIR /srv/pspf
COPY pyproject.toml README.md LICENSE source/
COPY pspf source/pspf
RUN pip install --no-cache-dir ./source && rm -r source

# numba reads its cache only from a folder that it can write to.
RUN mkdir compiled && chown nobody compiled
USER nobody
COPY dashboard dashboard
RUN python dashboard/precompile.py

EXPOSE 5006
ENTRYPOINT ["panel", "serve", "dashboard"]
