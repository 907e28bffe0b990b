//go:build !linux

package config

func memoryLimit() int64 { return 0 }
