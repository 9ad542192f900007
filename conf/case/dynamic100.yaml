defaults: [dynamic10, _self_]
name: dynamic100
copies: 10
