// Package status is what a sidecar says of itself, and how to ask every sidecar
// of one name. It knows neither how the figures are gathered nor how they are shown.
package status
