defaults: [kazarlis10, _self_]
name: kazarlis40
copies: 4
