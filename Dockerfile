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
# The one place to write, for those who keep the database in a file.
COPY --from=build --chown=65532:65532 /data /var/lib/portvakt
WORKDIR /var/lib/portvakt
USER 65532:65532
ENV PATH=/usr/local/bin OP_CONFIG=/etc/portvakt/op.yaml
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["op", "ready"]
ENTRYPOINT ["op"]
CMD ["serve"]
