# The sidecar and the example shop, as static programs in an otherwise empty image. See docs/stack.md.
ARG GO_IMAGE=golang:1.26.8-bookworm
ARG BASE_IMAGE=scratch

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.release=${VERSION}" -o /out/usr/local/bin/ ./cmd/freshet ./examples/shop \
 && mkdir -p /out/etc/ssl/certs /out/data /out/tmp \
 && cp /etc/ssl/certs/ca-certificates.crt /out/etc/ssl/certs/ \
 && chown 65532:65532 /out/data \
 && chmod 1777 /out/tmp

FROM ${BASE_IMAGE}
COPY --from=build /out/ /
USER 65532:65532
# Only the embedded NATS server writes there.
ENV XDG_STATE_HOME=/data
ENTRYPOINT ["freshet"]
