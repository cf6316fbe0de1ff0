package examples_test

import (
	"fmt"
	"io/fs"

	"github.com/zcradio/zcradio/examples"
)

func Example() {
	fmt.Println(fs.Glob(examples.Scenarios, "*office*"))
	// Output: [office.toml] <nil>
}
