defaults: [kazarlis10, _self_]
name: kazarlis80
copies: 8
