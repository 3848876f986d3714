// Package sidecar publishes one database's feed to its stream, and answers the
// barriers of the services that follow it. Of several sidecars one leads.
//
// It knows no database and no flag: the command hands it a way to open a feed.
package sidecar
