package configs_test

import (
	"fmt"
	"io/fs"

	"plantctl/configs"
)

// A shipped configuration is read like any other file.
func ExampleFiles() {
	text, err := fs.ReadFile(configs.Files(), "separator.toml")
	if err != nil {
		panic(err)
	}
	fmt.Printf("%.21s\n", text)
	// Output: # The yeast separator
}
