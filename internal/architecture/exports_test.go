package architecture

import (
	"flag"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite exports.txt with the names that are exported now")

// Whatever another module can import is promised for good, so a new name must be added to the list on purpose.
func TestExportedNamesAreThoseListed(t *testing.T) {
	var public []string
	for _, p := range list(t, module+"/...") {
		isInternal := slices.Contains(strings.Split(p.ImportPath, "/"), "internal")
		if !isInternal && p.Name != "main" && len(p.GoFiles) > 0 {
			public = append(public, p.ImportPath)
		}
	}
	compiled := map[string]string{}
	for _, p := range list(t, append([]string{"-export", "-deps"}, public...)...) {
		compiled[p.ImportPath] = p.Export
	}
	loader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(compiled[path])
	})

	var names []string
	for _, importPath := range public {
		p, err := loader.Import(importPath)
		if err != nil {
			t.Fatal(err)
		}
		names = append(names, exported(p)...)
	}
	slices.Sort(names)
	if *update {
		if err := os.WriteFile("exports.txt", []byte(strings.Join(names, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}

	text, err := os.ReadFile("exports.txt")
	if err != nil {
		t.Fatal(err)
	}
	listed := strings.Fields(string(text))
	for _, name := range listed {
		if !slices.Contains(names, name) {
			t.Errorf("%s is no longer exported, which breaks the programs that use it", name)
		}
	}
	for _, name := range names {
		if !slices.Contains(listed, name) {
			t.Errorf("%s is newly exported; if it is meant to be promised for good, run this test with -update", name)
		}
	}
}

// exported lists a package's names, with the fields and methods of its types, also where those are aliases.
func exported(p *types.Package) (names []string) {
	for _, name := range p.Scope().Names() {
		object := p.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		name = p.Name() + "." + name
		names = append(names, name)
		if _, isType := object.(*types.TypeName); !isType {
			continue
		}
		for _, member := range members(object.Type()) {
			if member.Exported() {
				names = append(names, name+"."+member.Name())
			}
		}
	}
	return names
}

func members(kind types.Type) []types.Object {
	found := fields(kind)
	if !types.IsInterface(kind) {
		kind = types.NewPointer(kind)
	}
	for method := range types.NewMethodSet(kind).Methods() {
		found = append(found, method.Obj())
	}
	return found
}

// fields include those of embedded structs.
func fields(kind types.Type) (found []types.Object) {
	if pointer, isPointer := kind.Underlying().(*types.Pointer); isPointer {
		kind = pointer.Elem()
	}
	structure, isStruct := kind.Underlying().(*types.Struct)
	if !isStruct {
		return nil
	}
	for field := range structure.Fields() {
		found = append(found, field)
		if field.Embedded() {
			found = append(found, fields(field.Type())...)
		}
	}
	return found
}
