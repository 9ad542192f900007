defaults: [kazarlis10, _self_]
name: kazarlis100
copies: 10
