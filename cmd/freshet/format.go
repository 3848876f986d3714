package main

import "github.com/freshet-cache/freshet/internal/cli"

var isJSON = map[string]bool{"text": false, "json": true}

func formatFlag(json *bool) cli.Flag {
	return cli.Flag{
		Name: "format", Value: "text|json", Set: cli.Choice(json, isJSON),
		Help: "Text for people, which is the default, or a JSON object on each line.",
	}
}
