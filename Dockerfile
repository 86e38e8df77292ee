FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=dev
RUN make install VERSION="$VERSION" DESTDIR=/image \
    && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
    && install -d -m 1777 /image/tmp \
    && mkdir /data

FROM scratch
COPY --from=build /image /
# `op init` writes the configuration to the first of these, and an SQLite database goes in the second.
COPY --from=build --chown=65532:65532 /data /etc/portvakt
COPY --from=build --chown=65532:65532 /data /var/lib/portvakt
VOLUME /var/lib/portvakt
WORKDIR /var/lib/portvakt
USER 65532:65532
ENV PATH=/usr/local/bin OP_CONFIG=/etc/portvakt/op.yaml OP_DATA_DIR=/var/lib/portvakt OP_INIT_LISTEN=:8080
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["op", "ready"]
ENTRYPOINT ["op"]
CMD ["serve"]
