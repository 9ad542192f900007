defaults: [kazarlis10, _self_]
name: kazarlis60
copies: 6
