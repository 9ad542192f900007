defaults: [valve40, _self_]
name: valve80
copies: 2
