// Package protobufs is the Go code of the client API, generated from the files in orthrus/v1.
package protobufs

//go:generate ./generate.sh
