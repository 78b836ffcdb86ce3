// Package uitest tests the live page in a browser and the dashboard against Grafana's schema. It
// is a module of its own, so that what those tests need is no requirement of rcheap's users.
package uitest
